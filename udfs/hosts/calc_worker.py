"""The Calc worker, under the name by which installed scripts start it. That name must stay."""

from .calc.worker import main

if __name__ == "__main__":
    main()
