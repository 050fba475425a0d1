using System.Text;

namespace LabelFs.Linux;

/// <summary>A name or path as the kernel takes it: any bytes, followed by a NUL.</summary>
public readonly ref struct BytePath
{
    private BytePath(ReadOnlySpan<byte> terminated) => Terminated = terminated;

    public static BytePath Empty => new("\0"u8);

    public ReadOnlySpan<byte> Terminated { get; }

    public ReadOnlySpan<byte> Bytes => Terminated[..^1];

    public bool IsEmpty => Terminated.Length == 1;

    public bool IsDots => Bytes.SequenceEqual("."u8) || Bytes.SequenceEqual(".."u8);

    /// <summary>The bytes up to the first NUL, without a copy.</summary>
    public static BytePath Within(ReadOnlySpan<byte> buffer)
    {
        int end = buffer.IndexOf((byte)0);
        return end >= 0 ? new BytePath(buffer[..(end + 1)]) : throw new InvalidDataException("a name has no end");
    }

    public static BytePath Copy(ReadOnlySpan<byte> bytes) => Within((byte[])[.. bytes, 0]);

    public static BytePath Of(string text) => Copy(Encoding.UTF8.GetBytes(text));
}
