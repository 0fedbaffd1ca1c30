from rfexposure.cli import main

main()
