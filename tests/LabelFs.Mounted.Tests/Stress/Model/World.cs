namespace LabelFs.Mounted.Tests;

/// <summary>The reference model: what a volume should hold, and the rules of the manual stated over it.</summary>
internal sealed class World
{
    public Dictionary<string, Node> Paths { get; } = [];

    public List<Job> Jobs { get; } = [];

    public List<Handle> Handles { get; } = [];

    public Node Parent(string path) => Paths[Path.GetDirectoryName(path)];

    public IEnumerable<string> Children(string path) => Paths.Keys.Where(child => Path.GetDirectoryName(child) == path);

    public bool Sees(Job job, string path) => job.Clearance.Dominates(Paths[path].Label);

    public bool SeesParent(Job job, string path) => job.Clearance.Dominates(Parent(path).Label);

    /// <summary>Why a node cannot take a label that dominates its own.</summary>
    public IEnumerable<Errno> AgainstRaising(Node node, Mark label, Job risingToo = null)
    {
        if (label != node.Label && (node.IsDirectory || !node.Ceiling.Dominates(label)))
        {
            yield return Errno.EACCES;
        }

        if (Handles.Any(handle => handle.Node == node && handle.Reads && handle.Job != risingToo && !handle.Job.Label.Dominates(label)))
        {
            yield return Errno.EBUSY;
        }
    }

    /// <summary>The job's handles through which it could write below a label.</summary>
    public Handle[] WritersBelow(Job job, Mark label) =>
        [.. Handles.Where(handle => handle.Job == job && handle.Writes && !handle.Node.Label.Dominates(label))];

    /// <summary>
    /// Why a job cannot rise. A mapped file must rise with it. A file behind a descriptor need only rise if the daemon does not see
    /// its writes, which is the daemon's choice.
    /// </summary>
    public Prediction AgainstRising(Job job, Mark label)
    {
        var prediction = new Prediction();
        foreach (var handle in job.Label.Dominates(label) ? [] : WritersBelow(job, job.Label | label))
        {
            var reasons = AgainstRaising(handle.Node, handle.Node.Label | job.Label | label, risingToo: job).ToArray();
            (handle.Mapping is null ? prediction.May : prediction.Must).UnionWith(reasons.Length == 0 ? [] : [Errno.EACCES, .. reasons]);
        }

        return prediction;
    }

    /// <summary>Why a job cannot give a node a higher label. If it is reading the node, it has to rise too.</summary>
    public Prediction AgainstLifting(Job job, Node node, Mark label) =>
        (IsReading(job, node) ? AgainstRising(job, label) : new Prediction()).Refuse(AgainstRaising(node, label, risingToo: job));

    public bool IsReading(Job job, Node node) => Handles.Any(handle => handle.Job == job && handle.Node == node && handle.Reads);

    /// <summary>A file, or a directory if it has no content.</summary>
    public sealed class Node(Mark label, Mark ceiling, Job owner, string content)
    {
        public Mark Label { get; set; } = label;

        public Mark Ceiling { get; set; } = ceiling;

        public Job Owner => owner;

        public string Content { get; set; } = content;

        public string Note { get; set; }

        /// <summary>An O_PATH descriptor of root's, by which the label can be seen once the last name has gone.</summary>
        public int? Pin { get; set; }

        public bool IsDirectory => Content is null;
    }

    public sealed class Job(User user, Mark clearance)
    {
        public User User => user;

        public Actor Sys => user.Sys;

        public Mark Label { get; set; }

        public Mark Clearance { get; set; } = clearance;

        public override string ToString() => $"{user} ({Label} of {Clearance})";
    }

    /// <summary>A descriptor, or a mapping whose descriptor has been closed.</summary>
    public sealed record Handle(Job Job, Node Node, int Fd, bool Reads, bool Writes, long? Mapping = null);

    /// <summary>
    /// The errors that a call must, or may, end in. The manual does not order its checks, so where several apply any will do.
    /// </summary>
    public sealed class Prediction
    {
        public HashSet<Errno> Must { get; } = [];

        public HashSet<Errno> May { get; } = [];

        public bool Allows(Errno errno) => errno == Errno.None ? Must.Count == 0 : Must.Contains(errno) || May.Contains(errno);

        public Prediction Refuse(Errno errno, bool when) => Refuse(when ? [errno] : []);

        public Prediction Refuse(IEnumerable<Errno> errors)
        {
            Must.UnionWith(errors);
            return this;
        }

        public Prediction Perhaps(IEnumerable<Errno> errors)
        {
            May.UnionWith(errors);
            return this;
        }

        public override string ToString() => $"must fail with [{string.Join(", ", Must)}], may fail with [{string.Join(", ", May)}]";
    }
}
