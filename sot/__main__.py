from sot._cli import main

main()
