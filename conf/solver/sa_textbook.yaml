# Flips and swaps over the whole bitstring, with a penalty for missing the target: no pattern pool, no merge.
defaults:
  - sa
  - _self_

name: sa_textbook
archive: false
temperature: 0.5
facility: 0.0
screening: null
