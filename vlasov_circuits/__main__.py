"""`python -m vlasov_circuits` is the `vlasov-circuits` command."""

from vlasov_circuits.cli import main

if __name__ == "__main__":
    main()
