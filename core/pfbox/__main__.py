from pfbox.cli import main

main(prog_name="pfbox")
