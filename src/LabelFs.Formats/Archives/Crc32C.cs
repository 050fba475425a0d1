using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;

namespace LabelFs.Formats;

/// <summary>A running CRC-32C. It finds damage, not forgery.</summary>
internal sealed class Crc32C
{
    private uint _state = uint.MaxValue;

    public void Add(ReadOnlySpan<byte> bytes)
    {
        uint state = _state;
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
        {
            state = BitOperations.Crc32C(state, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        }
        foreach (byte value in bytes)
        {
            state = BitOperations.Crc32C(state, value);
        }
        _state = state;
    }

    public override string ToString() => (~_state).ToString("x8", CultureInfo.InvariantCulture);
}
