namespace LabelFs.Policy;

/// <summary>A job's standing ability to move data from or to one object: its handles and mappings.</summary>
public interface IFlow
{
    IJob Job { get; }

    IFlowEnd File { get; }

    bool Reads { get; }

    /// <summary>Whether it can write without the daemon deciding first.</summary>
    bool WritesUnseen { get; }

    Target Target => File.Target;
}

/// <summary>An object, with the flows that lead to it.</summary>
public interface IFlowEnd
{
    Target Target { get; }

    IEnumerable<IFlow> Flows { get; }
}
