from types import SimpleNamespace
P = SimpleNamespace(slack=0.3, slackc=.01, fail=20, warm=15, spread=0.5, k0=0.003, k1=1, g=1., w0=0.01, w1=0.2, site=1.0, count=6, most=4, wsweeps=1.0, rs=.2, hot=1.0, vary=.15, pv=.6, ws=1., near=.3)
