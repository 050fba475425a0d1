using static LabelFs.Mounted.Tests.World;

namespace LabelFs.Mounted.Tests;

// The calls that look at and change the tree.
internal sealed partial class ModelRun
{
    private const int MostPaths = 40;

    private void Stat(Job job)
    {
        if (PickPath(random.Pick(world.Jobs), directory: random.Next(3) == 0, scaffold: true) is { } path && job.Sys.Stat(path) is var reply
            && Agree("stat", job, reply, IfSeen(job, path, new Prediction())) && world.Paths[path] is { IsDirectory: false } node)
        {
            Same((node.Content.Length, world.Paths.Values.Count(other => other == node)), ((int)reply.Value.Size, (int)reply.Value.Links), $"size and links of {path}");
        }
    }

    private void List(Job job)
    {
        var path = PickPath(job, directory: true, scaffold: true);
        var reply = job.Sys.List(path);
        if (Agree("list", job, reply, IfSeen(job, path, world.AgainstRising(job, world.Paths[path].Label))))
        {
            Rise(job, world.Paths[path].Label);
            var visible = world.Children(path).Where(child => world.Sees(job, child)).Select(Path.GetFileName).Order(StringComparer.Ordinal);
            Same(string.Join(' ', visible), string.Join(' ', reply.Value), $"the listing of {path}");
        }
    }

    private void Create(Job job)
    {
        if (world.Paths.Count >= MostPaths)
        {
            Delete(job);
            return;
        }

        var path = (random.Next(8) == 0 ? PickPath(random.Pick(world.Jobs), directory: false) : null) ?? FreshPath(job);
        var (parent, content) = (world.Parent(path), random.Next(12) == 0 ? null : job.Label.Tag(++serial));
        var node = new Node(job.Label | parent.Label, parent.Ceiling, job, content);
        var prediction = Naming(job, path, new Prediction().Refuse(Errno.EACCES, !parent.Ceiling.Dominates(node.Label)), replaces: false);
        if (Agree("create", job, node.IsDirectory ? job.Sys.MakeDirectory(path) : job.Sys.WriteFile(path, content, "WRONLY|CREAT|EXCL"), prediction))
        {
            Check(world.Paths[path] = node);
        }
    }

    private void Delete(Job job)
    {
        if (PickPath(job, directory: random.Next(3) == 0) is not { } path)
        {
            return;
        }

        var node = Pinned(path);
        var prediction = new Prediction()
            .Refuse(Errno.EACCES, !(node.Ceiling & world.Parent(path).Ceiling).Dominates(job.Label))
            .Refuse(Errno.ENOTEMPTY, world.Children(path).Any());
        if (Agree("delete", job, node.IsDirectory ? job.Sys.RemoveDirectory(path) : job.Sys.Unlink(path), IfSeen(job, path, prediction)))
        {
            world.Paths.Remove(path);
        }
    }

    private void MoveFile(Job job)
    {
        var link = world.Paths.Count < MostPaths && random.Next(3) == 0;
        var to = (random.Next(3) == 0 ? PickPath(job, directory: false) : null) ?? FreshPath(job);
        if (PickPath(job, directory: false) is not { } from || world.Paths[from] == world.Paths.GetValueOrDefault(to))
        {
            return;
        }

        var (node, parent) = (world.Paths[from], world.Parent(to));
        var replaced = !link && world.Paths.ContainsKey(to) ? Pinned(to) : null;
        var label = node.Label | job.Label | (replaced ?? parent).Label;
        var ceiling = node.Ceiling & parent.Ceiling & (replaced ?? parent).Ceiling;
        var prediction = world.AgainstLifting(job, node, label).Refuse(Errno.EACCES, !ceiling.Dominates(label))
            .Perhaps(replaced is null ? [] : world.AgainstRaising(replaced, label));
        var kind = link ? "link" : replaced is null ? "rename" : "replace";
        if (Agree(kind, job, link ? job.Sys.Link(from, to) : job.Sys.Rename(from, to), IfSeen(job, from, Naming(job, to, prediction, replaces: !link))))
        {
            (node.Label, node.Ceiling, world.Paths[to]) = (label, ceiling, node);
            if (!link)
            {
                world.Paths.Remove(from);
            }

            if (replaced is not null && (replaced.Pin is not null || world.Paths.ContainsValue(replaced)))
            {
                MayHaveRisen(replaced, job.Label);
            }
        }

        Lifted(job, node);
    }

    private void MoveDirectory(Job job)
    {
        var to = FreshPath(job);
        if (PickPath(job, directory: true) is not { } from || to.StartsWith(from + "/", StringComparison.Ordinal))
        {
            return;
        }

        var (node, parent) = (world.Paths[from], world.Parent(to));
        var fits = node.Label.Dominates(parent.Label) && parent.Ceiling.Dominates(node.Ceiling);
        var prediction = Writing(job, node).Refuse(Errno.EXDEV, !fits).Refuse(Errno.EACCES, !parent.Ceiling.Dominates(job.Label));
        if (Agree("move directory", job, job.Sys.Rename(from, to), IfSeen(job, from, Naming(job, to, prediction, replaces: false))))
        {
            foreach (var path in world.Paths.Keys.Where(path => (path + "/").StartsWith(from + "/", StringComparison.Ordinal)).ToArray())
            {
                world.Paths.Remove(path, out var moved);
                world.Paths[to + path[from.Length..]] = moved;
            }
        }

        Check(node);
    }

    /// <summary>What comes before any other verdict when a call makes a name.</summary>
    private Prediction Naming(Job job, string path, Prediction otherwise, bool replaces) =>
        !world.SeesParent(job, path) ? new Prediction().Refuse(Errno.ENOENT, true)
        : !world.Paths.ContainsKey(path) ? otherwise
        : !world.Sees(job, path) ? new Prediction().Refuse(Errno.EACCES, true)
        : replaces ? otherwise : new Prediction().Refuse(Errno.EEXIST, true);

    private Node Pinned(string path)
    {
        var node = world.Paths[path];
        if (world.Handles.Any(handle => handle.Node == node))
        {
            node.Pin ??= volume.Root.Sys.Open(path, "PATH").Ok();
        }

        return node;
    }
}
