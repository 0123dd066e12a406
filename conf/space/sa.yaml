temperature: tag(log, interval(0.01, 2))
cooling: geometric,linear,hyperbolic
sweeps: tag(log, int(interval(2, 200)))
growth: interval(1, 3)
swap: interval(0.05, 1)
