using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>Walks the live volume, parents first and in byte order. It holds the gate for one step at a time, and its nodes across steps.</summary>
internal sealed class NodeWalk : IDisposable
{
    private readonly Volume _volume;
    private readonly Stack<(Node Directory, byte[] Path, Queue<byte[]> Names)> _levels = new();

    public NodeWalk(Volume volume)
    {
        _volume = volume;
        Hold(volume.Nodes.Top);
        Node = volume.Nodes.Top;
    }

    /// <summary>The top, until the first move.</summary>
    public Node Node { get; private set; }

    /// <summary>From the top, without a leading slash.</summary>
    public byte[] Path { get; private set; } = [];

    /// <summary>0 for the top.</summary>
    public int Depth => _levels.Count;

    /// <summary>Makes the entries of the current directory come next.</summary>
    public void Enter()
    {
        List<byte[]> names;
        try
        {
            names = _volume.NamesIn(Node);
        }
        catch (ErrnoException error) when (IsGone(error))
        {
            return;
        }
        names.Sort((left, right) => left.AsSpan().SequenceCompareTo(right));
        Hold(Node);
        _levels.Push((Node, Path, new Queue<byte[]>(names)));
    }

    public bool MoveNext()
    {
        while (_levels.TryPeek(out (Node Directory, byte[] Path, Queue<byte[]> Names) level))
        {
            if (!level.Names.TryDequeue(out byte[]? name))
            {
                LetGo(_levels.Pop().Directory);
            }
            else if (Resolve(level.Directory, BytePath.Within(name)))
            {
                Path = level.Path.Length == 0 ? name[..^1] : [.. level.Path, (byte)'/', .. name.AsSpan(..^1)];
                return true;
            }
        }
        return false;
    }

    public void Dispose()
    {
        LetGo(Node);
        while (_levels.Count > 0)
        {
            LetGo(_levels.Pop().Directory);
        }
    }

    public static bool IsGone(ErrnoException error) => error.Errno is Errno.ENOENT or Errno.ESTALE;

    private bool Resolve(Node directory, BytePath name)
    {
        lock (_volume.Gate)
        {
            try
            {
                if (_volume.Nodes.Resolve(directory, name, out _) is not { } found)
                {
                    return false;
                }
                Hold(found);
                LetGo(Node);
                Node = found;
                return true;
            }
            catch (ErrnoException error) when (IsGone(error))
            {
                return false;
            }
        }
    }

    private void Hold(Node node)
    {
        lock (_volume.Gate)
        {
            node.Holds++;
        }
    }

    private void LetGo(Node node)
    {
        lock (_volume.Gate)
        {
            node.Holds--;
            _volume.Nodes.Release(node);
        }
    }
}
