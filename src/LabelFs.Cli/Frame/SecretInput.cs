using System.Text;
using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;
using Microsoft.Win32.SafeHandles;

namespace LabelFs.Cli;

/// <summary>Reads a lockword or password: from a prompt without echo, or else the first line of standard input.</summary>
internal static class SecretInput
{
    public static byte[] Read(string prompt)
    {
        if (!HiddenInput.IsTerminal)
        {
            return ReadLine();
        }
        using var hidden = new HiddenInput();
        StandardStream.Error.Write(Encoding.UTF8.GetBytes($"{prompt}: "));
        return ReadLine();
    }

    /// <summary>Asks twice on a terminal, where a slip cannot be seen.</summary>
    public static byte[] ReadNew(string prompt)
    {
        byte[] word = Read(prompt);
        return word.Length == 0 || !HiddenInput.IsTerminal || word.AsSpan().SequenceEqual(Read("Again"))
            ? word
            : throw new InputException("the two words differ; nothing was changed");
    }

    // Byte by byte, which leaves a pipe's next line to the next command.
    private static byte[] ReadLine()
    {
        var line = new List<byte>();
        using var input = new FileStream(new SafeFileHandle(0, ownsHandle: false), FileAccess.Read, bufferSize: 0);
        while (input.ReadByte() is not (-1 or '\n') and int next)
        {
            line.Add(line.Count <= LockwordMessages.MaxWordBytes
                ? (byte)next
                : throw new InputException($"the word is longer than {LockwordMessages.MaxWordBytes} bytes"));
        }
        return [.. line is [.., (byte)'\r'] ? line[..^1] : line];
    }
}
