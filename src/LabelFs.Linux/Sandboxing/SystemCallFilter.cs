using System.Runtime.InteropServices;

namespace LabelFs.Linux;

/// <summary>The seccomp program that closes what namespaces leave open.</summary>
public static class SystemCallFilter
{
    private const ushort LoadWord = 0x20, And = 0x54, JumpIfEqual = 0x15, JumpIfAtLeast = 0x35, Return = 0x06;
    private const uint Allow = 0x7FFF0000, FailWith = 0x00050000, KillProcess = 0x80000000;
    private const uint CallOffset = 0, ArchitectureOffset = 4, FirstArgument = 16, SecondArgument = 24;
    private const uint Unix = 1, Internet = 2, Internet6 = 10, Netlink = 16;
    private const Errno FamilyNotSupported = (Errno)97;

    /// <param name="unixSockets">False leaves only connected pairs, which cannot be pointed at another socket.</param>
    public static byte[] Compile(bool unixSockets)
    {
        const uint X32Calls = 0x40000000, TypeIntoTerminal = 0x5412, ConsoleControl = 0x541C, TypeMask = 0xF, Stream = 1, Packets = 5;
        Calls calls = Calls.OfThisMachine();
        // Other families, VSOCK above all, have no namespace.
        uint[] families = unixSockets ? [Unix, Internet, Internet6, Netlink] : [Internet, Internet6, Netlink];
        Instruction[] program =
        [
            // The calls of another architecture have other numbers.
            new(LoadWord, ArchitectureOffset), new(JumpIfEqual, calls.Architecture, IfTrue: 1), new(Return, KillProcess),
            new(LoadWord, CallOffset), new(JumpIfAtLeast, X32Calls, IfFalse: 1), Fail(Errno.ENOSYS),
            .. calls.Absent.SelectMany(call => When(call, Fail(Errno.ENOSYS))),
            .. When(calls.Ioctl,
            [
                new(LoadWord, SecondArgument), .. When(TypeIntoTerminal, Fail(Errno.EPERM)), .. When(ConsoleControl, Fail(Errno.EPERM)), new(Return, Allow),
            ]),
            .. When(calls.Socket, [new(LoadWord, FirstArgument), .. Only(families)]),
            .. When(calls.SocketPair,
            [
                new(LoadWord, FirstArgument),
                .. When(Unix, unixSockets ? [new(Return, Allow)] : [new(LoadWord, SecondArgument), new(And, TypeMask), .. Only([Stream, Packets])]),
                Fail(FamilyNotSupported),
            ]),
            new(Return, Allow),
        ];
        return MemoryMarshal.AsBytes(program.AsSpan()).ToArray();
    }

    private static Instruction Fail(Errno error) => new(Return, FailWith | (uint)error);

    private static Instruction[] When(uint value, params Instruction[] body) => [new(JumpIfEqual, value, IfFalse: (byte)body.Length), .. body];

    private static Instruction[] Only(uint[] values) => [.. values.SelectMany(value => When(value, new Instruction(Return, Allow))), Fail(FamilyNotSupported)];

    /// <summary>struct sock_filter.</summary>
    [StructLayout(LayoutKind.Explicit)]
    private readonly record struct Instruction(
        [field: FieldOffset(0)] ushort Code, [field: FieldOffset(4)] uint Value, [field: FieldOffset(2)] byte IfTrue = 0, [field: FieldOffset(3)] byte IfFalse = 0);

    /// <param name="Absent">
    /// add_key, request_key and keyctl, since keyrings are shared with the host; syslog; open_by_handle_at, which needs no path;
    /// perf_event_open; bpf; and io_uring_setup, since a ring opens sockets that no filter sees.
    /// </param>
    private sealed record Calls(uint Architecture, uint Ioctl, uint Socket, uint SocketPair, uint[] Absent)
    {
        public static Calls OfThisMachine() => RuntimeInformation.ProcessArchitecture switch
        {
            System.Runtime.InteropServices.Architecture.X64 => new(0xC000003E, 16, 41, 53, [248, 249, 250, 103, 304, 298, 321, 425]),
            System.Runtime.InteropServices.Architecture.Arm64 => new(0xC00000B7, 29, 198, 199, [217, 218, 219, 116, 265, 241, 280, 425]),
            var other => throw new PlatformNotSupportedException($"confined jobs are not supported on {other}"),
        };
    }
}
