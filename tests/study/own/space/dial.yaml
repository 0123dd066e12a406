x: range(0, 10)
unused: tag(log, interval(0.01, 1))
