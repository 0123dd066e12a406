temperature: tag(log, interval(0.02, 5))
cooling: geometric,linear,hyperbolic
sweeps: tag(log, int(interval(2, 400)))
growth: interval(1, 3)
swap: interval(0.05, 1)
