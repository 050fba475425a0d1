using LabelFs.Control;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>The rows of a label import so far. It keeps their objects in memory after the descriptors have been closed.</summary>
internal sealed class StagedLabels(Volume volume, uint uid) : IDisposable
{
    // Most rows ask for one of a few labels.
    private readonly Dictionary<RelabelRequest, Relabelling> _parsed = [];

    public uint Uid => uid;

    /// <summary>The policy that gave the rows their meaning.</summary>
    public SitePolicy Policy { get; } = volume.Policy;

    public int Received { get; private set; }

    public Dictionary<Node, (int Line, Relabelling Wanted)> Rows { get; } = [];

    public List<ImportProblem> Problems { get; } = [];

    /// <summary>Call it under the gate.</summary>
    public void Add(CommandCall call, LabelImportRow row, ulong inode)
    {
        Received++;
        Problems.Collect(row.Line, () =>
        {
            Relabelling wanted = Parse(new RelabelRequest(row.Label, Ceiling: row.Ceiling, Integrity: row.Integrity));
            Node node = call.Find(inode);
            if (Rows.TryAdd(node, (row.Line, wanted)))
            {
                node.Holds++;
            }
            else if (Rows[node].Wanted != wanted)
            {
                throw new InputException($"line {Rows[node].Line} gives the same object other labels");
            }
        });
    }

    public void Dispose()
    {
        lock (volume.Gate)
        {
            foreach (Node node in Rows.Keys)
            {
                node.Holds--;
                volume.Nodes.Release(node);
            }
            Rows.Clear();
        }
    }

    private Relabelling Parse(RelabelRequest text)
    {
        if (!_parsed.TryGetValue(text, out Relabelling? wanted))
        {
            wanted = LabelHandlers.Parse(Policy, text);
            if (_parsed.Count < 256)
            {
                _parsed[text] = wanted;
            }
        }
        return wanted;
    }
}
