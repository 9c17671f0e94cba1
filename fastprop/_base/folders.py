"""Where fastprop keeps files between runs."""

import os
from pathlib import Path


def cache_folder() -> Path:
    import platformdirs

    cache = os.environ.get("FASTPROP_CACHE_DIR") or platformdirs.user_cache_dir("fastprop", False)
    return Path(os.path.expanduser(cache)).absolute()  # noqa: PTH111 (Path's can raise)
