from pystatml.cli import main

main()
