"""The backend and the stand-in, held against the real binding.

Every call in every USRP test also passes through `Checked`, which applies the real signatures.
"""

import ast
import inspect
from pathlib import Path

import pytest

from sdrkit.radios import drivers
from sdrkit.radios import usrp as backend

pytestmark = pytest.mark.usrp


@pytest.fixture
def classes(uhd):
    from tests.radios.stand_ins.signatures import REAL_CLASSES
    from tests.radios.stand_ins.usrp import StandInUsrp

    return {StandInUsrp: uhd.libpyuhd.usrp.multi_usrp, **REAL_CLASSES}


def test_each_method_of_the_stand_in_has_a_real_signature(classes):
    from tests.radios.stand_ins.signatures import overloads

    def shape(signature):
        return [(p.name, p.default is not p.empty) for p in signature.parameters.values()]

    compared = 0
    for stand_in, real in classes.items():
        for name, method in inspect.getmembers(stand_in, inspect.isfunction):
            if name.startswith(("get_", "set_", "clear_", "issue_", "recv", "send")):
                assert shape(inspect.signature(method))[1:] in map(shape, overloads(real, name))
                compared += 1
    assert compared > 50


def test_each_method_that_the_backend_names_is_real_and_stood_in_for(classes):
    named = set()
    for file in Path(backend.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith(
                ("usrp", "_streamer")
            ):
                named.add(node.attr)
    named -= {"MultiUSRP", "StreamArgs", "SubdevSpec"}
    assert len(named) > 50
    for name in named:
        assert any(hasattr(one, name) and hasattr(real, name) for one, real in classes.items()), (
            name
        )


def test_a_call_that_the_binding_would_refuse_is_refused(usrp, uhd):
    usrp()
    device = uhd.usrp.MultiUSRP("type=b200")
    for call in (lambda: device.set_rx_freq(1e9, 0), device.get_clock_source):
        with pytest.raises(TypeError):
            call()
    with pytest.raises(AttributeError):
        device.gains("rx")


def test_the_stand_in_metadata_has_only_real_fields(uhd):
    from tests.radios.stand_ins.usrp_streams import RxMetadata, TxAsyncMetadata

    for ours, real in (
        (RxMetadata, uhd.types.RXMetadata),
        (TxAsyncMetadata, uhd.types.TXAsyncMetadata),
    ):
        for name, value in vars(ours()).items():
            assert type(getattr(real(), name)) is type(value)


def test_every_error_code_and_transmit_event_has_its_handling(uhd):
    from sdrkit.radios.usrp.receive_stream import ERRORS
    from sdrkit.radios.usrp.transmit_stream import EVENTS

    assert set(uhd.types.RXMetadataErrorCode.__members__) - set(ERRORS) == {"none"}
    harmless = {"burst_ack", "user_payload"}
    assert set(uhd.types.TXMetadataEventCode.__members__) - set(EVENTS) == harmless


def test_the_distributions_binding_is_refused_under_numpy_2(uhd, monkeypatch):
    if hasattr(uhd, "get_version_string"):
        pytest.skip("this binding may have been built for NumPy 2")
    assert drivers.uhd_version().startswith("UHD 4.")
    monkeypatch.setattr(drivers.np, "__version__", "2.4.0")
    with pytest.raises(drivers.InputError, match="pip install 'numpy<2'"):
        drivers.import_uhd()
