from gsd.cli.main import main

main()
