"""The bundle's program. Child processes run it too, because it stands in for Python."""

import runpy
import sys

from miapp.cli.main import main

_LOKY = "joblib.externals.loky.backend"

if __name__ == "__main__":
    # main() knows the children of multiprocessing, but not joblib's or the ANT reader's.
    match sys.argv[1:]:
        case ["-m", module, *_] if module == f"{_LOKY}.popen_loky_posix":
            del sys.argv[1:3]
            runpy.run_module(module, run_name="__main__")
        case [*_, "-c", code] if code.startswith(f"from {_LOKY}.resource_tracker import main"):
            exec(code)
        case ["-P", "-c", code, *_] if "import miapp.formats.readers.ant" in code:
            del sys.argv[1:4]
            exec(code)
        case _:
            sys.exit(main())
