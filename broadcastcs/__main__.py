from broadcastcs.cli import main

main()
