"""encode and decode, and what help() shows."""

import inspect
import itertools
import os
import pickle
import random
import subprocess
import sys
import tracemalloc
import unittest
from unittest import mock

import raptor_fec
from raptor_fec import (
    ErrorStatus,
    ObjectDecoder,
    Oti,
    RaptorError,
    Status,
    TooFewPacketsError,
    decode,
    encode,
)


class TwoCalls(unittest.TestCase):
    def test_any_length_survives_its_loss_in_any_order(self):
        chance = random.Random(1)
        for length in [*range(40), 1399, 1400, 1401, 100_000, 12_000_000]:
            data = chance.randbytes(length)
            oti, packets = encode(data, loss=0.3)
            heard = [packet for packet in packets if chance.random() >= 0.3]
            chance.shuffle(heard)
            self.assertLessEqual(max(map(len, heard), default=0), 1404)
            self.assertEqual(decode(Oti.from_bytes(oti.to_bytes()), heard), data)

    def test_encode_sends_no_more_than_one_lap_needs(self):
        _, packets = encode(bytes(1_500_000), loss=0.001)
        self.assertLessEqual(len(list(packets)), 1086)

    def test_encode_keeps_to_the_limits_together(self):
        data = random.Random(4).randbytes(300_000)
        oti, packets = encode(
            data, max_block_size=70_000, max_sub_block_size=9000, max_symbols_per_packet=1
        )
        packets = list(packets)
        block_size = oti.block(0).source_symbols * oti.symbol_size
        self.assertLessEqual(block_size, min(70_000, 9000 * oti.sub_blocks))
        self.assertEqual(max(map(len, packets)), 4 + oti.symbol_size)
        self.assertEqual(decode(oti, packets[10:]), data)
        with self.assertRaises(RaptorError) as caught:
            encode(data, max_sub_block_size=3)
        self.assertIs(caught.exception.status, ErrorStatus.MAX_SUB_BLOCK_SIZE)

    def test_very_heavy_loss_gets_smaller_blocks(self):
        chance = random.Random(2)
        data = chance.randbytes(4 * 8000)
        oti, packets = encode(data, loss=0.9, failure=1e-3, payload_size=4)
        self.assertGreater(oti.source_blocks, 1)
        self.assertEqual(decode(oti, (p for p in packets if chance.random() >= 0.9)), data)

    def test_decode_skips_bad_packets_and_stops_when_it_is_done(self):
        oti, packets = encode(b"x" * 5000)
        endless = itertools.chain([b"", b"\xff" * 9], itertools.cycle(packets))
        self.assertEqual(decode(oti, endless), b"x" * 5000)
        self.assertEqual(decode(encode(b"")[0], itertools.repeat(b"?")), b"")

    def test_packets_may_all_arrive_in_one_buffer(self):
        data = random.Random(3).randbytes(50_000)
        oti, packets = encode(data)
        buffer = bytearray(1404)

        def received():
            for packet in itertools.islice(packets, 3, None):
                buffer[: len(packet)] = packet
                yield memoryview(buffer)[: len(packet)]

        self.assertEqual(decode(oti, received()), data)

    def test_too_few_packets_say_how_far_they_got(self):
        oti, packets = encode(bytes(2000 * 1400))
        with self.assertRaises(RaptorError) as caught:
            decode(oti, [b"?", *itertools.islice(packets, 1500)])
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((error.status, error.needed_symbols), (Status.NEED_MORE, 500))
        self.assertRegex(str(error), "0 of 1 blocks .* 500 more .* 1 packets were refused")

    def test_a_bad_argument_is_refused_at_once_and_pins_nothing(self):
        for data, loss, status in (
            (bytearray(100), 1.0, ErrorStatus.LOSS),
            (bytearray(), -1.0, ErrorStatus.LOSS),
            (bytearray(100), 0.999_999, ErrorStatus.TARGET_UNREACHABLE),
        ):
            with self.assertRaises(RaptorError) as caught:
                encode(data, loss)
            self.assertIs(caught.exception.status, status)
            data.append(0)


class Memory(unittest.TestCase):
    def test_decode_holds_little_more_than_the_data(self):
        # Python's own count would miss what the library takes, so this asks the system.
        program = """if True:
            import sys, raptor_fec
            def bytes_of(field):
                return 1024 * int(open("/proc/self/status").read().split(field)[1].split()[0])
            data = bytes(range(256)) * (int(sys.argv[1]) // 256)
            oti, packets = raptor_fec.encode(data, loss=0.1)
            packets = [packet for number, packet in enumerate(packets) if number % 10]
            before = bytes_of("VmRSS:")
            def arriving():
                yield from packets[: len(packets) // 2]
                print((bytes_of("VmRSS:") - before) / len(data))
                yield from packets[len(packets) // 2 :]
            assert raptor_fec.decode(oti, arriving()) == data
            print((bytes_of("VmHWM:") - before) / len(data))
        """
        if not os.path.exists("/proc/self/status"):
            self.skipTest("it needs Linux")
        for length in 11_000_000, 40_000_000:
            output = subprocess.check_output([sys.executable, "-c", program, str(length)])
            halfway, peak = map(float, output.split())
            self.assertLess(halfway, 0.8)
            self.assertLess(peak, 1.3)

    def test_an_oti_alone_takes_no_memory_whatever_comes_with_it(self):
        oti = Oti(2**44, 65532, 65535, 1, 4)
        junk = [b"", b"?", bytes(4 + 65532)] * 1000
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        with self.assertRaises(TooFewPacketsError) as caught:
            decode(oti, junk)
        self.assertEqual(caught.exception.refused_packets, 2000)
        self.assertLess(tracemalloc.get_traced_memory()[1], 200_000)


class Package(unittest.TestCase):
    def test_everything_public_has_a_docstring(self):
        for name in raptor_fec.__all__:
            thing = getattr(raptor_fec, name)
            self.assertTrue(thing.__doc__, name)
            for method_name, method in inspect.getmembers(thing, inspect.isfunction):
                if not method_name.startswith("_"):
                    self.assertTrue(method.__doc__, f"{name}.{method_name}")
        self.assertTrue(ObjectDecoder.__init__.__doc__)
        self.assertRegex(raptor_fec.__version__, r"^\d")

    def test_another_package_s_argument_types_do_no_harm(self):
        program = """if True:
            import ctypes, raptor_fec
            for name in "PyBuffer_Release", "PyObject_GetBuffer", "PyBytes_FromStringAndSize":
                getattr(ctypes.pythonapi, name).argtypes = [ctypes.POINTER(ctypes.c_double)]
            assert raptor_fec.decode(*raptor_fec.encode(b"x" * 9000)) == b"x" * 9000
        """
        subprocess.run([sys.executable, "-c", program], check=True)

    def test_windows_gets_the_full_path_of_a_library_on_the_path(self):
        found = {"libraptor.dll": r"C:\tools\libraptor.dll"}
        with mock.patch("sys.platform", "win32"), mock.patch("ctypes.util.find_library", found.get):
            self.assertEqual(raptor_fec._library._installed()[0], found["libraptor.dll"])
