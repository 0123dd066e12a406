_target_: scripted.Dial
x: 2
unused: 0.5
