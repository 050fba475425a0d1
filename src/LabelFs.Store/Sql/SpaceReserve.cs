using System.Buffers.Binary;
using LabelFs.Linux;

namespace LabelFs.Store;

/// <summary>
/// A file that holds disk space back for the sidecar, so that a volume on a full disk can still be mounted, unmounted and mended.
/// Its first block is never given up, and keeps the one number that must be stored when nothing else can.
/// </summary>
public sealed class SpaceReserve : IDisposable
{
    private const long Block = 4096, Whole = 1 << 20, LoanSize = 128 << 10, KeptForMounting = 384 << 10;

    private readonly Descriptor _file;

    /// <summary>Starts released, because opening the sidecar needs space. Without a file it holds nothing.</summary>
    internal SpaceReserve(string path)
    {
        _ = new Place(Descriptor.WorkingDirectory, BytePath.Of(path)).Open(OpenModes.ReadWrite | OpenModes.Create, out _file, 0b110_000_000);
        Span<byte> stored = stackalloc byte[sizeof(long)];
        LostRecords = _file.ReadAt(stored, 0, out int length) == Errno.None && length == stored.Length ? Math.Max(0, BinaryPrimitives.ReadInt64BigEndian(stored)) : 0;
        Release();
    }

    /// <summary>How many trail records could not be written, and have not been owned up to in the trail.</summary>
    public long LostRecords
    {
        get;
        set
        {
            field = value;
            Span<byte> stored = stackalloc byte[sizeof(long)];
            BinaryPrimitives.WriteInt64BigEndian(stored, value);
            _ = _file.WriteAt(stored, 0, out _);
        }
    }

    private long Size => Place.OfOpenFile(_file).Status(out FileStatus status) == Errno.None ? status.Size : 0;

    public void Release() => _ = _file.Truncate(Block);

    /// <summary>Frees enough for one transaction, if it can spare that. Call <see cref="Restore"/> afterwards.</summary>
    public bool TryLend() => Size - LoanSize is var rest and >= KeptForMounting && _file.Truncate(rest) == Errno.None;

    /// <summary>Takes back as much as the disk has.</summary>
    public void Restore()
    {
        long size = Size;
        for (long step = Whole - size; step >= Block && size < Whole;)
        {
            bool taken = _file.Allocate(0, size, Math.Min(step, Whole - size)) == Errno.None;
            (size, step) = (Size, taken ? step : step / 2 / Block * Block);
        }
    }

    public void Dispose()
    {
        Restore();
        _file.Dispose();
    }
}
