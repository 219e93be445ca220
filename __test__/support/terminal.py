"""What tests need of a terminal, and Node cannot do.

run COLUMNS LINE  Runs a line of the system's shell in a pseudo-terminal, with standard input as its keys.
ctrl-c PID        Presses Ctrl-C in the console of a Windows process.
"""

import os
import signal
import subprocess
import sys
import threading

ROWS = 24


def copy(source, target):
    """Copies from one descriptor to another until the first has ended."""
    try:
        while data := os.read(source, 65536):
            while data:
                data = data[os.write(target, data) :]
    except OSError:
        pass


def in_background(work, *args):
    thread = threading.Thread(target=work, args=args, daemon=True)
    thread.start()
    return thread


def run_on_unix(columns, line):
    import pty

    pid, terminal = pty.fork()
    if pid == 0:
        os.execvp("sh", ["sh", "-c", f"stty cols {columns} rows {ROWS}; {line}"])
    in_background(copy, 0, terminal)
    copy(terminal, 1)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return code if code >= 0 else 128 - code


def run_on_windows(columns, line):
    import ctypes
    import msvcrt
    from ctypes import byref, c_size_t, c_void_p, wintypes

    EXTENDED_STARTUPINFO_PRESENT, ATTRIBUTE_PSEUDOCONSOLE, INFINITE = 0x80000, 0x20016, -1
    kernel = ctypes.windll.kernel32

    class StartupInfoEx(ctypes.Structure):
        _fields_ = [
            ("size", wintypes.DWORD),
            ("names", c_void_p * 3),
            ("geometry_and_flags", wintypes.DWORD * 8),
            ("reserved", c_void_p * 2),
            ("standard_handles", c_void_p * 3),
            ("attributes", c_void_p),
        ]

    def check(succeeded):
        if not succeeded:
            raise ctypes.WinError()

    (console_input, keys), (screen, console_output) = os.pipe(), os.pipe()
    handles = [c_void_p(msvcrt.get_osfhandle(end)) for end in (console_input, console_output)]
    console, size = c_void_p(), c_size_t()
    check(kernel.CreatePseudoConsole(columns | ROWS << 16, *handles, 0, byref(console)) == 0)
    kernel.InitializeProcThreadAttributeList(None, 1, 0, byref(size))
    attributes = ctypes.create_string_buffer(size.value)
    check(kernel.InitializeProcThreadAttributeList(attributes, 1, 0, byref(size)))
    check(kernel.UpdateProcThreadAttribute(attributes, 0, c_size_t(ATTRIBUTE_PSEUDOCONSOLE), console, c_size_t(8), None, None))
    startup = StartupInfoEx(ctypes.sizeof(StartupInfoEx), attributes=ctypes.addressof(attributes))
    inner = subprocess.list2cmdline([sys.executable, __file__, "in-console", line])
    command, process = ctypes.create_unicode_buffer(inner), (c_void_p * 3)()
    check(kernel.CreateProcessW(None, command, None, None, False, EXTENDED_STARTUPINFO_PRESENT, None, None, byref(startup), process))
    for end in (console_input, console_output):
        os.close(end)
    for standard in (0, 1):
        msvcrt.setmode(standard, os.O_BINARY)
    if hasattr(ctypes.windll.ntdll, "wine_get_version"):
        in_background(type_under_wine, keys, process[2] & 0xFFFFFFFF)
    else:
        in_background(copy, 0, keys)
    output = in_background(copy, screen, 1)
    code = wintypes.DWORD()
    kernel.WaitForSingleObject(c_void_p(process[0]), INFINITE)
    kernel.GetExitCodeProcess(c_void_p(process[0]), byref(code))
    kernel.ClosePseudoConsole(console)
    output.join()
    return code.value


def type_under_wine(keys, pid):
    """Wine ends a pseudo-console at a Ctrl-C in its input, so that key is put straight into the console's queue."""
    import ctypes
    import msvcrt
    import struct

    KEY_EVENT, LEFT_CTRL_PRESSED, CTRL_C = 1, 8, b"\x03"
    kernel = ctypes.windll.kernel32
    while data := os.read(0, 65536):
        if data != CTRL_C:
            os.write(keys, data)
            continue
        kernel.FreeConsole()
        kernel.AttachConsole(pid)
        kernel.SetConsoleCtrlHandler(None, True)
        queue = os.open("CONIN$", os.O_RDWR)
        record = struct.pack("<HxxiHHHHI", KEY_EVENT, True, 1, ord("C"), 0, ord(CTRL_C), LEFT_CTRL_PRESSED)
        kernel.WriteConsoleInputW(ctypes.c_void_p(msvcrt.get_osfhandle(queue)), record, 1, ctypes.byref(ctypes.c_ulong()))
        os.close(queue)
        kernel.FreeConsole()


def run_in_console(line):
    """A process in a pseudo-console does not get it as its standard handles by itself, so they are opened here."""
    signal.signal(signal.SIGINT, lambda *_: None)
    keys, screen = os.open("CONIN$", os.O_RDWR), os.open("CONOUT$", os.O_RDWR)
    # As on Unix, "exec" leaves no shell around the program, so the program alone answers a Ctrl-C.
    program = line.removeprefix("exec ")
    return subprocess.call(program, shell=program == line, stdin=keys, stdout=screen, stderr=screen)


def press_ctrl_c(pid):
    import ctypes

    CTRL_C_EVENT, ALL_PROCESSES = 0, 0
    kernel = ctypes.windll.kernel32
    kernel.FreeConsole()
    is_pressed = (
        kernel.AttachConsole(pid)
        and kernel.SetConsoleCtrlHandler(None, True)
        and kernel.GenerateConsoleCtrlEvent(CTRL_C_EVENT, ALL_PROCESSES)
    )
    return 0 if is_pressed else 1


if sys.argv[1] == "ctrl-c":
    os._exit(press_ctrl_c(int(sys.argv[2])))
if sys.argv[1] == "in-console":
    os._exit(run_in_console(sys.argv[2]))
# The thread that reads the keys never ends, so the interpreter must not wait for it.
os._exit((run_on_windows if os.name == "nt" else run_on_unix)(int(sys.argv[2]), sys.argv[3]))
