using System.Buffers.Binary;

namespace LabelFs.Linux;

/// <summary>Walks the records that <see cref="Descriptor.ReadEntries"/> returned.</summary>
public ref struct DirectoryEntries(ReadOnlySpan<byte> records)
{
    private ReadOnlySpan<byte> _rest = records;
    private ReadOnlySpan<byte> _current;

    public readonly ulong Inode => BinaryPrimitives.ReadUInt64LittleEndian(_current);

    /// <summary>The position from which the listing goes on after this entry.</summary>
    public readonly long Next => BinaryPrimitives.ReadInt64LittleEndian(_current[8..]);

    public readonly BytePath Name => BytePath.Within(_current[19..]);

    /// <summary>Every name in a directory but the dots, each with its NUL. Moves the descriptor's position.</summary>
    public static List<byte[]> ReadAll(Descriptor directory)
    {
        List<byte[]> names = [];
        Span<byte> buffer = stackalloc byte[32 * 1024];
        directory.Seek(0, 0, out _).Check("listing a directory");
        while (true)
        {
            directory.ReadEntries(buffer, out int length).Check("listing a directory");
            if (length == 0)
            {
                return names;
            }
            for (var entries = new DirectoryEntries(buffer[..length]); entries.MoveNext();)
            {
                if (!entries.Name.IsDots)
                {
                    names.Add(entries.Name.Terminated.ToArray());
                }
            }
        }
    }

    public bool MoveNext()
    {
        if (_rest.IsEmpty)
        {
            return false;
        }
        int length = BinaryPrimitives.ReadUInt16LittleEndian(_rest[16..]);
        _current = _rest[..length];
        _rest = _rest[length..];
        return true;
    }
}
