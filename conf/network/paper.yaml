# The paper's generator, used when no NETWORK is given.
zones: 200                # places with demand
facilities: 12            # sites that may offer services
services: 20              # kinds of service
seed: 1                   # seeds the generator
density: 0.3              # the chance that a facility offers a service
tight: false              # capacity is today's load plus 0-35%
uneven: false             # expansion costs of 0.5-2 and benefits of 1-9
facility_benefits: false  # a facility's own benefit is 0.5-1.5 times the sum of its offers'
fitted_to: probabilistic  # the rule whose loads the capacities are drawn for; or closest
scenarios: 0              # draws a forecast with this many, for forecast=all
shift: 0.35               # the most by which a zone's demand rises or falls in a scenario
