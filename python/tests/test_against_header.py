"""The package has all that raptor.h has, but for what is listed here."""

import inspect
import re
import unittest
from pathlib import Path

import raptor_fec
from raptor_fec import Codec, Decoder, Encoder, ErrorStatus, ObjectDecoder, ObjectEncoder, Status

HEADER = (Path(__file__).parents[2] / "include/raptor.h").read_text()
FUNCTIONS = dict(re.findall(r"(?m)^[a-z].*[ *]raptor_(\w+)\((.*)", HEADER))
HANDLES = [Encoder, Decoder, Codec, ObjectEncoder, ObjectDecoder]

LEFT_OUT = {
    "kernel_select": "it is for the library's own tests and benchmarks",
    "object_encoder_new_copying": "an ObjectEncoder keeps its data alive and in place",
    "object_encoder_new_simple": "encode does it, without the copy",
    "payload_id_decode": "struct.unpack_from('>HH', packet) does it",
    "payload_id_encode": "struct.pack('>HH', sbn, esi) does it",
}


def words_in(*things):
    source = "".join(map(inspect.getsource, things))
    return set(re.findall(r'(?:"|\.raptor_)(\w+)["(]', source))


class Header(unittest.TestCase):
    def test_each_function_is_called_or_left_out(self):
        modules = raptor_fec._library, raptor_fec._version
        called = words_in(*modules, raptor_fec.repair_count, raptor_fec.Oti)
        for handle in HANDLES:
            methods = [m for _, m in inspect.getmembers(handle, inspect.isfunction)]
            called |= {f"{handle._kind}_{word}" for word in words_in(*methods) | {"free"}}
        self.assertEqual(set(FUNCTIONS) - called, set(LEFT_OUT))

    def test_the_calls_that_run_together_are_those_with_a_const_handle(self):
        const = {f"{h._kind}_{name}" for h in HANDLES for name in h._const_functions}
        is_const = re.compile(r"const raptor_\w*coder ").match
        self.assertEqual(const, {name for name, first in FUNCTIONS.items() if is_const(first)})

    def test_each_status_has_its_name(self):
        defines = dict(re.findall(r"#define RAPTOR_(\w+) (-?\d+)", HEADER))
        not_statuses = re.compile(r"FEC_|MIN_|MAX_|WANTED_|LAPS_|\w+_LEN$").match
        ours = {status.name: status for status in Status}
        ours |= {f"ERR_{status.name}": status for status in ErrorStatus}
        self.assertEqual(ours, {n: int(v) for n, v in defines.items() if not not_statuses(n)})
