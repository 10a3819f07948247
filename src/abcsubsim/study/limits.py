"""How large a study may be. Each limit is far above real use, and is checked before any sampling.

The limits on data files are in `records.limits`, and those on the sampler in `inference.settings`.
"""

MAX_STUDY_BYTES = 1_000_000
MAX_NESTING = 20
MAX_ENTRIES = 50_000
"""Keys and values of a study file, with every alias written out."""
MAX_STORIES = 200
MAX_CHANNELS = 1_000
MAX_EVENTS = 100
MAX_SUPPORTS = 30
MAX_MODES = 30
MAX_MODELS = 200
MAX_PARAMETERS = 1_000
"""The free parameters of one model."""
MAX_LOG_SD = 20
"""Of a lognormal prior. A larger one is a standard deviation given in the parameter's own units."""
MAX_REPLICATES = 1_000
MAX_NAME_LENGTH = 100
MAX_SEED = 2**63 - 1
MAX_MEASURED_VALUES = 5_000_000
"""Times × channels, within the window."""
MAX_STACKED_VALUES = 30_000_000
"""The times of all fitted events × the channels of all."""
MAX_RUN_IN_SAMPLES = 2_000_000
MAX_MAGNITUDE = 1e50
"""Of any number. Products and squares of such numbers do not overflow."""
