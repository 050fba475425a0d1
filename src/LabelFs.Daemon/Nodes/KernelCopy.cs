namespace LabelFs.Daemon;

/// <summary>What the kernel's caches hold of one object. No access decision rests on it.</summary>
internal struct KernelCopy
{
    public const long SmallFile = 64 * 1024;

    private bool _hasNewPages;

    /// <summary>Whether the kernel probably needs no fresh attributes. A wrong guess costs one request.</summary>
    public bool HasAttributes { get; set; }

    public Reading Reading { get; set; }

    /// <summary>Call it before reading data that the kernel may cache.</summary>
    public void AddPages() => Interlocked.Exchange(ref _hasNewPages, true);

    /// <summary>Whether pages were read since the last call. Any thread may ask.</summary>
    public bool TakeNewPages() => Interlocked.Exchange(ref _hasNewPages, false);
}

/// <summary>How a file has been opened since anything could last write it.</summary>
internal enum Reading : byte
{
    NotYet,
    Once,

    /// <summary>And it is small, so the kernel's own cache serves it faster than passthrough can be set up.</summary>
    Again,
}
