from lmecurv.cli import main

main(prog_name="lmecurv")
