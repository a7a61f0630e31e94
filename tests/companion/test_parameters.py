import pytest

from hsbnet import InputError, Settings
from hsbnet.companion import parameters
from hsbnet.settings import FIELDS

DECLARED = "overrides = {}\nbandwidths_hz = [1e6]\nsizes = list(range(3))\ntau = 1.0\ndrops = None"


def read(**given):
    namespace = {
        "In": [DECLARED, "# Parameters\n" + "\n".join(f"{k} = {v!r}" for k, v in given.items())]
    }
    exec("\n".join(namespace["In"]), namespace)
    return parameters.read(namespace), namespace


@pytest.mark.parametrize("given", ["[1e6, 2e6]", "1e6,2e6", ["1e6", "2e6"], (1e6, 2_000_000)])
def test_a_list_as_yaml_or_a_shell_leaves_it(given):
    assert read(bandwidths_hz=given)[1]["bandwidths_hz"] == [1e6, 2e6]


def test_single_values():
    namespace = read(bandwidths_hz=2e6, sizes="5", tau="5e-1", drops="3")[1]
    assert [namespace[n] for n in ("bandwidths_hz", "sizes", "tau", "drops")] == [
        [2e6],
        [5],
        0.5,
        3,
    ]
    with pytest.raises(InputError, match="sizes takes numbers"):
        read(sizes="[1, two]")


def test_settings_that_cannot_matter_are_named_with_the_reason():
    (declared, injected), _ = read(bandwidth_hz=2e6, buffer_packets=3, sinr_gamma_shape=3, slot_s=1)
    reasons = parameters.idle(injected, declared, "buffer -buffer_packets=sizes", Settings())
    assert reasons == {
        "bandwidth_hz": "use its parameter `bandwidths_hz`",
        "buffer_packets": "use its parameter `sizes`",
        "sinr_gamma_shape": "it needs `sinr_law` to be generalized-gamma",
    }


def test_every_setting_belongs_to_a_part():
    assert parameters._expand(parameters.PARTS) == FIELDS.keys()
