"""The files that come with tbua: the Snakefile, its rules and profiles, and the default study."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries them inside the package. In a checkout they lie beside it.
ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
DEFAULT_PROFILE = ROOT / "profiles" / "default"
PROFILES = ROOT / "workflow" / "profiles"
STARTER = ROOT / "workflow" / "starter"
