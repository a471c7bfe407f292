"""A Chronos-2 with few and random weights, for tests that need its shape and not its skill."""

import pytest


def tiny_weights(folder, seed=0):
    torch = pytest.importorskip("torch", reason="the extra `pretrained` is not installed")
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    patches = dict.fromkeys(["input_patch_size", "input_patch_stride", "output_patch_size"], 16)
    own = {"context_length": 8192, "max_output_patches": 64, "time_encoding_scale": 8192}
    own |= {
        "quantiles": [round(k / 20, 2) for k in range(1, 20)],
        "use_arcsinh": True,
        "use_reg_token": True,
    }
    sizes = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2}
    config = Chronos2CoreConfig(**sizes, initializer_factor=0.5, chronos_config=patches | own)
    config.architectures = ["Chronos2Model"]
    torch.manual_seed(seed)
    Chronos2Model(config).save_pretrained(folder)
    return folder
