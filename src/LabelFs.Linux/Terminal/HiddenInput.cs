using System.Runtime.InteropServices;

namespace LabelFs.Linux;

/// <summary>Keeps the terminal on standard input from echoing, until disposed or interrupted.</summary>
public sealed partial class HiddenInput : IDisposable
{
    // struct termios differs between machines in size, but not in its first four words.
    private const int SettingsWords = 64;
    private const int LocalModes = 3;
    private const uint Echo = 0x8;
    private const uint EchoNewline = 0x40;
    private const int Now = 0;

    private readonly uint[] _saved = new uint[SettingsWords];
    private readonly PosixSignalRegistration[] _signals;

    public HiddenInput()
    {
        Check(tcgetattr(0, _saved));
        _signals = Array.ConvertAll(
            [PosixSignal.SIGINT, PosixSignal.SIGQUIT, PosixSignal.SIGTERM], signal => PosixSignalRegistration.Create(signal, _ => Restore()));
        uint[] quiet = [.. _saved];
        quiet[LocalModes] = (quiet[LocalModes] & ~Echo) | EchoNewline;
        Check(tcsetattr(0, Now, quiet));
    }

    public static bool IsTerminal => TerminalCalls.isatty(0) == 1;

    public void Dispose()
    {
        Restore();
        Array.ForEach(_signals, signal => signal.Dispose());
    }

    private static void Check(int result) => Libc.Result(result).Check("turning the terminal's echo off");

    [LibraryImport("libc", SetLastError = true)]
    private static partial int tcgetattr(int fd, Span<uint> settings);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int tcsetattr(int fd, int when, ReadOnlySpan<uint> settings);

    private void Restore() => _ = tcsetattr(0, Now, _saved);
}
