using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>A decision, with all that is needed to explain it after the gate has been released.</summary>
/// <param name="Path">Of the object that the rule is about, from the top of the volume; empty if there is none.</param>
internal sealed record Finding(Decision Decision, byte[] Path, Target? Target)
{
    /// <summary>Another file, which the job has open for writing and which cannot rise with it.</summary>
    public (byte[] Path, Label Label)? Obstacle { get; init; }

    /// <summary>The other jobs whose open files stand in the way.</summary>
    public IReadOnlyList<(uint Uid, long Job, Label Label)> Holders { get; init; } = [];

    /// <summary>Of the file that they hold.</summary>
    public ulong HeldInode { get; init; }

    /// <summary>Call it under the gate.</summary>
    public static Finding Of(Volume volume, Job job, in Decision decision, Node? node, ReadOnlyMemory<byte> path, Node? obstacle)
    {
        Label? bound = decision.Bound;
        return new Finding(decision, path.ToArray(), node?.Target)
        {
            Obstacle = obstacle is null || obstacle == node ? null : (volume.Nodes.PathOf(obstacle).ToArray(), obstacle.Protection.Label),
            HeldInode = (obstacle ?? node)?.Inode ?? 0,
            Holders = !decision.Rule.IsBusy() || obstacle is null ? [] :
            [
                .. obstacle.Flows.Where(flow => flow.Job.Label == bound && (flow.Job != job || obstacle.Flows.Count() == 1))
                    .Select(flow => (((Job)flow.Job).Uid, ((Job)flow.Job).Id, flow.Job.Label)),
            ],
        };
    }
}
