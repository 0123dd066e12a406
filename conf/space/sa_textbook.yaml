start: constructed,greedy,random
temperature: tag(log, interval(0.02, 5))
final_temperature:
  values: tag(log, interval(0.0002, 0.01))
  when: {cooling: [geometric, linear, hyperbolic]}  # a schedule of your own sets its own end
cooling: geometric,linear,hyperbolic
cooling_factor:
  values: interval(0.6, 0.98)
  when: {cooling: geometric}
sweeps: tag(log, int(interval(2, 400)))
growth: interval(1, 3)
swap: interval(0.05, 1)
