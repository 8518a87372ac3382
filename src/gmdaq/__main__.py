from gmdaq.cli import main

main()
