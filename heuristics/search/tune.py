from types import SimpleNamespace

P = SimpleNamespace(
    slack=0.3,
    slackc=0.02,
    spread=1.0,
    k0=0.005,
    k1=0.3,
    w0=0.02,
    w1=0.2,
    site=1.0,
    count=3,
    most=64,
    wsweeps=1.0,
    rs=1.0,
)
