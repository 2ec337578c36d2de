"""Maps the source tree to `gnuradio.pmcw`. Everything else is in pyproject.toml."""

import tempfile

from setuptools import find_packages, setup

PACKAGE = "gnuradio.pmcw"
DATA = {f"{PACKAGE}.share.{folder}": folder for folder in ("grc", "examples")}

# A build folder that is kept would put files that have since been deleted into the next wheel.
with tempfile.TemporaryDirectory() as build_folder:
    setup(
        packages=[f"gnuradio.{name}" for name in find_packages("python")] + list(DATA),
        package_dir={PACKAGE: "python/pmcw", **DATA},
        package_data={name: ["**/*"] for name in DATA},
        # GRC leaves generated scripts beside the examples.
        exclude_package_data={name: ["*.py", "*.pyc"] for name in DATA},
        options={"build": {"build_base": build_folder}},
    )
