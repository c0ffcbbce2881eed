"""What is installed, and which kernels run."""

import platform
from importlib import metadata

__version__ = metadata.version("ratevol")


def show_config() -> dict[str, str]:
    """Print the versions and the instruction set in use, and return the same as a mapping.

    The environment variable ``RATEVOL_ISA`` (``baseline``, ``avx2`` or ``avx512``), read when the
    kernels first load, forces an instruction set lower than the CPU's best.

    Returns
    -------
    dict
        What was printed, by name.
    """
    from ratevol._kernels import isa

    config = {
        "ratevol": __version__,
        "isa": isa.NAMES[isa.ACTIVE],
        "supported": ", ".join(isa.SUPPORTED),
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.machine()}",
        **{name: metadata.version(name) for name in ("numpy", "scipy", "pandas")},
    }
    print("\n".join(f"{name + ':':<11}{value}" for name, value in config.items()))
    return config
