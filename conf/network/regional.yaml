defaults:
  - paper
  - _self_

zones: 1000
facilities: 100
services: 20
tight: true
uneven: true
