using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>One known name of a node. It is on two lists: the node's names and the directory's children.</summary>
internal sealed class Link
{
    private readonly byte[] _name;
    private Link? _previousChild;

    private Link(Node parent, BytePath name, Node node)
    {
        Parent = parent;
        Node = node;
        _name = name.Terminated.ToArray();
    }

    public Node Parent { get; }

    public Node Node { get; }

    public BytePath Name => BytePath.Within(_name);

    public Link? NextName { get; private set; }

    public Link? NextChild { get; private set; }

    public static Link? Find(Node parent, BytePath name, Node node)
    {
        Link? link = node.FirstName;
        while (link is not null && !(link.Parent == parent && name.Terminated.SequenceEqual(link._name)))
        {
            link = link.NextName;
        }
        return link;
    }

    public static void Add(Node parent, BytePath name, Node node)
    {
        if (Find(parent, name, node) is null)
        {
            var link = new Link(parent, name, node) { NextName = node.FirstName, NextChild = parent.FirstChild };
            parent.FirstChild?._previousChild = link;
            node.FirstName = parent.FirstChild = link;
        }
    }

    public void Remove()
    {
        NextChild?._previousChild = _previousChild;
        if (_previousChild is null)
        {
            Parent.FirstChild = NextChild;
        }
        else
        {
            _previousChild.NextChild = NextChild;
        }

        if (Node.FirstName == this)
        {
            Node.FirstName = NextName;
            return;
        }
        Link? before = Node.FirstName;
        while (before is not null && before.NextName != this)
        {
            before = before.NextName;
        }
        before?.NextName = NextName;
    }
}
