from livemap_cli.main import run

run()
