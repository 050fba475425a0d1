using System.Runtime.InteropServices;

namespace LabelFs.Linux;

internal static partial class TerminalCalls
{
    [LibraryImport("libc.so.6")]
    public static partial int isatty(int fd);

    [LibraryImport("libc.so.6")]
    public static partial int setsid();
}
