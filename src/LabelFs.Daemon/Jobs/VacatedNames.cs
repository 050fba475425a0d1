using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The files that a job has just renamed away. An editor that saves so creates the name anew a moment later.</summary>
internal sealed class VacatedNames
{
    private const int Kept = 32;
    private const long Milliseconds = 30_000;

    private readonly List<Entry> _entries = [];

    public void Add(Node directory, BytePath name, Node file, Protection protection)
    {
        Forget(directory, name);
        if (_entries.Count == Kept)
        {
            _entries.RemoveAt(0);
        }
        _entries.Add(new Entry(directory.ObjectId, name.Bytes.ToArray(), file.ObjectId, protection, Environment.TickCount64 + Milliseconds));
    }

    /// <param name="arriving">The file that is being moved in. One that comes back inherits nothing from itself.</param>
    public Protection? Find(Node directory, BytePath name, Node? arriving = null) =>
        IndexOf(directory, name) is var index and >= 0 && Environment.TickCount64 < _entries[index].Until && _entries[index].File != arriving?.ObjectId
            ? _entries[index].Protection
            : null;

    public void Forget(Node directory, BytePath name)
    {
        if (IndexOf(directory, name) is var index and >= 0)
        {
            _entries.RemoveAt(index);
        }
    }

    public void Clear() => _entries.Clear();

    private int IndexOf(Node directory, BytePath name)
    {
        int index = _entries.Count - 1;
        while (index >= 0 && !(_entries[index].Directory == directory.ObjectId && name.Bytes.SequenceEqual(_entries[index].Name)))
        {
            index--;
        }
        return index;
    }

    private readonly record struct Entry(ObjectId Directory, byte[] Name, ObjectId File, Protection Protection, long Until);
}
