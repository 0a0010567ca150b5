from importlib.metadata import EntryPoint, EntryPoints

import pytest

from sdrkit.core.errors import InputError
from sdrkit.radios import registry
from sdrkit.radios.registry import open_radio


@pytest.mark.parametrize(
    ("uri", "hint"),
    [
        ("plutto:ip:host", "Did you mean 'pluto:'"),
        ("usrp:type=b200", "uhd:ARGS"),
        ("ip:192.168.2.1", "pluto:ip:HOST"),
        ("rec.sigmf-meta", "file:rec.sigmf-meta"),
        ("", "Choose from"),
        ("file:", "names no recording"),
        # Each of these would make its driver search for a device.
        ("pluto:", "names no device"),
        ("pluto:ip:", "names no device"),
        ("pluto:usb:", "names no device"),
        ("pluto:ip:host,", "names no device"),
        ("uhd:", "names no device"),
        ("uhd:clock_source=external", "names no device"),
        ("pluto:ip:host,ip:host", "twice"),
    ],
)
def test_a_uri_that_names_no_radio_gets_the_way_to_write_it(uri, hint):
    with pytest.raises(InputError, match=hint):
        open_radio(uri)


def test_a_third_party_adds_a_scheme_through_an_entry_point(monkeypatch):
    group = registry.ENTRY_POINT_GROUP
    found = EntryPoints(
        [
            EntryPoint("mine", "sdrkit.radios.sim.radio:open_sim", group),
            EntryPoint("broken", "no_such_package:open", group),
        ]
    )
    monkeypatch.setattr(registry, "entry_points", found.select)
    with open_radio(" Mine:seed=7", channels=3) as radio:
        assert (radio.name, radio.settings.channels) == ("sim:seed=7", 3)
    with pytest.raises(InputError, match="does not load"):
        open_radio("broken:")
    with pytest.raises(InputError, match="Did you mean 'mine:'"):
        open_radio("mime:")


@pytest.mark.usrp
def test_no_test_can_reach_or_search_for_a_real_usrp(uhd):
    for entry in (uhd.usrp.MultiUSRP, uhd.find, uhd.libpyuhd.find):
        assert entry.__name__ == "forbidden"
