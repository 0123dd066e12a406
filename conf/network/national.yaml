defaults:
  - paper
  - _self_

zones: 5000
facilities: 300
services: 50
tight: true
uneven: true
