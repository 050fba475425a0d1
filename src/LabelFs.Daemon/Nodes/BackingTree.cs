using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>A node's open backing object.</summary>
internal sealed class CachedDescriptor
{
    public CachedDescriptor() => Age = new LinkedListNode<CachedDescriptor>(this);

    public LinkedListNode<CachedDescriptor> Age { get; }

    public Descriptor File { get; set; }

    public bool Writable { get; set; }

    /// <summary>An O_PATH descriptor, which is the only way to an object that has lost its last known name.</summary>
    public Descriptor Pin { get; set; }

    public long PinnedSize { get; set; }

    /// <summary>How many calls use <see cref="File"/> outside the gate.</summary>
    public int Users { get; set; }
}

/// <summary>
/// The one way from a node to its backing object. It keeps a bounded number of descriptors and reopens the rest by name.
/// A descriptor or place is good until the gate is released.
/// </summary>
internal sealed class BackingTree(Node top, Descriptor data, int descriptorLimit)
{
    private readonly int _capacity = Math.Clamp(descriptorLimit / 3, 16, 4096);
    private readonly LinkedList<CachedDescriptor> _byAge = new();
    private readonly BlockFreer _freer = new(data, descriptorLimit);
    private int _pins;

    public Place At(Node directory, BytePath name) => new(Open(directory), name);

    public Place Locate(Node node) =>
        node == top ? Place.OfOpenFile(data)
        : node.Descriptor is { File.IsOpen: true } cached ? Place.OfOpenFile(Touch(cached))
        : node.FirstName is { } link ? At(link.Parent, link.Name)
        : node.Descriptor is { Pin.IsOpen: true } pinned ? Place.OfReference(pinned.Pin)
        : throw new ErrnoException(Errno.ESTALE, "finding a deleted file");

    public FileStatus Status(Node node)
    {
        Locate(node).Status(out FileStatus status).Check("reading a file's status");
        node.Observe(status);
        return node.IsCondemned ? status with { Links = 0 } : status;
    }

    /// <summary>Opens a regular file or a directory.</summary>
    public Descriptor Open(Node node, bool writable = false)
    {
        if (node == top)
        {
            return data;
        }
        if (node.Descriptor is { File.IsOpen: true } cached && (cached.Writable || !writable))
        {
            return Touch(cached);
        }
        Descriptor opened = Reopen(node, writable ? OpenModes.ReadWrite : OpenModes.ReadOnly);
        if (Place.OfOpenFile(opened).Status(out FileStatus status) != Errno.None || status.Inode != node.Inode)
        {
            opened.Dispose();
            throw new ErrnoException(Errno.ESTALE, "opening a file that was replaced inside the store");
        }
        return Adopt(node, opened, writable);
    }

    public Descriptor Adopt(Node node, Descriptor opened, bool writable)
    {
        CachedDescriptor cached = node.Descriptor ??= new CachedDescriptor();
        if (cached.File.IsOpen)
        {
            using (opened)
            {
                cached.File.Become(opened).Check("reopening a file");
            }
        }
        else
        {
            MakeRoom();
            cached.File = opened;
            _byAge.AddLast(cached.Age);
        }
        cached.Writable = writable;
        return Touch(cached);
    }

    /// <summary>Call it before a node's last known name goes. Past the bound, the node goes stale instead.</summary>
    public void Pin(Node node, Place place, in FileStatus status)
    {
        CachedDescriptor cached = node.Descriptor ??= new CachedDescriptor();
        if (!cached.Pin.IsOpen && _pins < descriptorLimit / 3 && place.Open(OpenModes.Path, out Descriptor pin) == Errno.None)
        {
            cached.Pin = pin;
            cached.PinnedSize = status.Size;
            _pins++;
        }
    }

    /// <summary>Closes the file unless a call is using it.</summary>
    public void Close(Node node)
    {
        if (node.Descriptor is { File.IsOpen: true, Users: 0 } cached)
        {
            Evict(cached);
            node.Descriptor = cached.Pin.IsOpen ? cached : null;
        }
    }

    public void Forget(Node node)
    {
        Close(node);
        Unpin(node);
        node.Descriptor = null;
    }

    public void Unpin(Node node)
    {
        if (node.Descriptor is { Pin.IsOpen: true } cached)
        {
            _pins--;
            _freer.Close(cached.Pin, cached.PinnedSize);
            cached.Pin = default;
        }
    }

    private Descriptor Reopen(Node node, OpenModes modes)
    {
        // Walks down from the nearest ancestor that is open, without recursion: a tree may be very deep.
        Stack<Link>? way = null;
        for (Link? link = node.FirstName?.Parent.FirstName; link is { Node.Descriptor: not { File.IsOpen: true } }; link = link.Parent.FirstName)
        {
            (way ??= new()).Push(link);
        }
        Descriptor passed = default;
        while (way is { Count: > 0 })
        {
            Link link = way.Pop();
            using Descriptor above = passed;
            (above.IsOpen ? new Place(above, link.Name) : At(link.Parent, link.Name)).Open(NativeOpenModes.Directory, out passed).Check("opening a directory");
            if (way.Count == 0)
            {
                Adopt(link.Node, passed, writable: false);
            }
        }
        Locate(node).Open(modes | OpenModes.NonBlocking, out Descriptor opened).Check("opening a file");
        return opened;
    }

    private Descriptor Touch(CachedDescriptor cached)
    {
        if (_byAge.Last != cached.Age)
        {
            _byAge.Remove(cached.Age);
            _byAge.AddLast(cached.Age);
        }
        return cached.File;
    }

    private void MakeRoom()
    {
        // The newest few may be in use by the operation that holds the gate.
        const int Spared = 8;
        LinkedListNode<CachedDescriptor>? oldest = _byAge.First;
        for (int left = _byAge.Count - Spared; _byAge.Count >= _capacity && left > 0 && oldest is not null; left--)
        {
            CachedDescriptor cached = oldest.Value;
            oldest = oldest.Next;
            if (cached.Users == 0)
            {
                Evict(cached);
            }
        }
    }

    private void Evict(CachedDescriptor cached)
    {
        _byAge.Remove(cached.Age);
        cached.File.Dispose();
        cached.File = default;
    }
}
