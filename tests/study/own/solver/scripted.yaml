_target_: scripted.Scripted
folder: .
script: {}
